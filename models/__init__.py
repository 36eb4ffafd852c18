"""Shipped models, their cards and the runtime loader."""
