---
argument_specs:
  main:
    short_description: Install or upgrade the locator and its web page
    options:
      central_listen:
        description: HOST:PORT of the web page.
        type: str
      central_velocity_file:
        description: A velocity model on the controller.
        type: str
      central_options:
        description: Further arguments of `shakepick central`.
        type: list
        elements: str
      central_min_free_mb:
        description: The disk space below which the preflight refuses.
        type: int
      central_memory_max:
        description: The unit's MemoryMax.
        type: str
