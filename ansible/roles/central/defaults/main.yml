---
central_listen: 127.0.0.1:8080
central_public_url: ""
central_alerts: []
central_operator_password: ""
central_velocity_file: ""
central_response_files: []
central_waveform_disk_mb: null
central_waveform_days: null
central_ml_coefficients: []
central_ml_vertical_correction: null
central_options: []
central_min_free_mb: 2000
central_memory_max: 2G
