"""The stages of the picker."""
