---
argument_specs:
  main:
    short_description: Install Mosquitto with TLS, and a user for each station in the inventory
    options:
      broker_readers:
        description: The names and passwords of users who may read every topic, and write none.
        type: dict
      broker_other_names:
        description: Further names and addresses for the certificate.
        type: list
        elements: str
      broker_queue_messages:
        description: How many messages wait for a locator that is down.
        type: int
      broker_queue_mb:
        description: How many megabytes of cuttings wait for it, if that is more than those messages take as picks.
        type: int
      broker_save_interval_s:
        description: How often the queue is saved to disk.
        type: int
