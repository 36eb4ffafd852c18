"""Digitizers on a serial port."""
