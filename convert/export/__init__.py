"""Float networks to checked int8 TFLite models."""
