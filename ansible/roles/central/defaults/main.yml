---
central_listen: 127.0.0.1:8080
central_velocity_file: ""
central_options: []
central_min_free_mb: 2000
central_memory_max: 2G
