---
argument_specs:
  main:
    short_description: Install or upgrade the locator and its web page
    options:
      central_listen:
        description: HOST:PORT of the web page.
        type: str
      central_public_url:
        description: Where people reach the page, if that is through a proxy. Links and the FDSN services name it.
        type: str
      # These two are raw, since the error for a wrong type would quote the value.
      central_alerts:
        description: A list of alerts, each with the keys of docs/hub.md#alerts. Keep their URLs in the vault.
        type: raw
      central_operator_password:
        description: The password for reviewing events, from the vault. Unset, the page is read-only.
        type: raw
      central_velocity_file:
        description: A velocity model on the controller.
        type: str
      central_response_files:
        description: StationXML files on the controller, with the responses of sensors that are not Shakes.
        type: list
        elements: str
      central_waveform_disk_mb:
        description: The most disk that cuttings take; 0 stores none. Unset, the locator's own default holds.
        type: int
      central_waveform_days:
        description: How long the cuttings of no event are kept. Unset, the locator's own default holds.
        type: float
      central_ml_coefficients:
        description: The region's a, b and c in ML = log A + a log R + b R + c.
        type: list
        elements: float
      central_ml_vertical_correction:
        description: What is added to a magnitude from a vertical alone.
        type: float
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
