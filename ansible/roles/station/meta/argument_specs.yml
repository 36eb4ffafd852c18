---
argument_specs:
  main:
    short_description: Install or upgrade a shakepick station
    options:
      station_id:
        description: NET.STA, like AM.R1234. It is also the station's user at the broker.
        type: str
        required: true
      station_source:
        description: Where the samples come from, as a udp, seedlink or serial URL.
        type: str
      station_model:
        description: A shipped model's name, or a .tflite file on the controller with its card beside it.
        type: str
      station_sensor:
        description: The Shake's model, like RS3D or RS1D V6, for its nominal response; or none.
        type: str
      station_waveform_mb_per_day:
        description: The most raw samples that it sends; 0 sends none. Unset, the station's own default holds.
        type: float
      station_settings:
        description: Further keys of the station's config file.
        type: dict
      station_wheel_folder:
        description: A folder of wheels on the controller, for a station that has no internet.
        type: str
      station_extra_packages:
        description: Further Debian packages, like those that a numpy wheel of your own needs.
        type: list
        elements: str
      station_required_checks:
        description: The doctor's checks that a release must pass before the switch.
        type: list
        elements: str
        choices: [runtime, spool, data, clock, broker]
      station_doctor_timeout_s:
        description: How long the doctor waits for samples and for the broker.
        type: int
      station_min_free_mb:
        description: The disk space below which the preflight refuses.
        type: int
      station_memory_max:
        description: The unit's MemoryMax.
        type: str
      station_cpu_quota:
        description: The unit's CPUQuota, as a share of one core.
        type: str
      station_watchdog_s:
        description: The unit's WatchdogSec.
        type: int
