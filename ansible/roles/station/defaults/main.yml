---
station_source: udp://0.0.0.0:8888
station_model: ""
station_waveform_mb_per_day: null
station_settings: {}
station_wheel_folder: ""
station_extra_packages: []
station_required_checks: [runtime, spool, broker]
station_doctor_timeout_s: 15
station_min_free_mb: 400
station_memory_max: 200M
station_cpu_quota: 50%
station_watchdog_s: 120
