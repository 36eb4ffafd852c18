"""The names of the formats. Any Python can import this, as the command line's help must."""

EVENT_FORMATS = ("table", "csv", "jsonl", "quakeml", "nlloc")
PICK_FORMATS = ("picks-csv", "anss")
FORMATS = EVENT_FORMATS + PICK_FORMATS + ("distant", "delays", "mseed")
