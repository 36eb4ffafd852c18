---
station_platform: "{{ shakepick_host | station_platform }}"
station_requirements: "{{ station_platform.requirements }}"
station_packages: "{{ station_platform.packages + station_extra_packages }}"

station_wheel_path: "{{ station_wheel_folder | expanduser | realpath if station_wheel_folder else '' }}"
station_found_wheels: "{{ station_requirements | station_find_wheels(station_wheel_path, station_wheel_tags) }}"
station_wheel_tags: "{{ shakepick_host | station_wheel_tags(station_platform.wheel_machine) }}"

station_is_serial: "{{ station_source is match('(?i)serial:') }}"
station_private_devices: "{{ 'no' if station_is_serial else 'yes' }}"
station_check_names: "{{ (['runtime'] + station_required_checks) | unique | join(',') }}"
station_has_own_model: "{{ station_model is search('[.]tflite$') }}"
station_model_files: >-
  {{ {'model.tflite': station_model | expanduser | realpath,
      'model.json': (station_model | expanduser | splitext | first ~ '.json') | realpath}
  if station_has_own_model else {} }}
