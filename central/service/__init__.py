"""The locator as a service: messages in, a catalogue on disk, events out."""
