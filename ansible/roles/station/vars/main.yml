---
# The runtime and numpy for each Python, by word size. tflite-runtime needs numpy 1 without saying so, and
# its 2.12.0 installs on Bullseye but cannot load there. PyPI has no numpy for 32-bit ARM: Buster and Bullseye
# get it from the extra index that Raspberry Pi OS sets up, and Bookworm has a good one of its own.
station_platforms:
  "3.7":  # Buster, and so a stock Shake
    "32": {glibc: "2.28", wheels: [tflite-runtime==2.11.0, numpy==1.21.4], packages: [libatlas3-base]}
    "64": {glibc: "2.27", wheels: [tflite-runtime==2.11.0, numpy==1.21.6]}
  "3.9":  # Bullseye
    "32": {glibc: "2.31", wheels: [tflite-runtime==2.13.0, numpy==1.21.4], packages: [libatlas3-base]}
    "64": {glibc: "2.27", wheels: [tflite-runtime==2.13.0, numpy==1.26.4]}
  "3.11":  # Bookworm
    "32": {glibc: "2.34", wheels: [tflite-runtime==2.14.0], packages: [python3-numpy]}
    "64": {glibc: "2.34", wheels: [tflite-runtime==2.14.0, numpy==1.26.4]}
  "3.13":  # Trixie
    "64": {glibc: "2.34", wheels: [ai-edge-litert==2.4.1, numpy==2.2.6]}
station_architectures:
  armhf: {bits: "32", wheel_machine: armv7l}
  arm64: {bits: "64", wheel_machine: aarch64}
  amd64: {bits: "64", wheel_machine: x86_64}

station_architecture: "{{ station_architectures.get(shakepick_host.architecture, {}) }}"
station_platform: "{{ station_platforms.get(shakepick_host.python, {}).get(station_architecture.get('bits'), {}) }}"

# All that the live loop imports. ObsPy, and SciPy with it, would take ten times the space.
station_requirements: >-
  {{ station_platform.wheels + ['paho-mqtt==2.1.0', 'pyserial==3.5', 'tomli==2.0.1', 'typing-extensions==4.7.1'] }}

station_wheel_path: "{{ station_wheel_folder | expanduser | realpath if station_wheel_folder else '' }}"
station_found_wheels: "{{ station_requirements | station_find_wheels(station_wheel_path, station_wheel_tags) }}"
station_wheel_tags: "{{ shakepick_host | station_wheel_tags(station_architecture.wheel_machine) }}"

station_is_serial: "{{ station_source is match('(?i)serial:') }}"
station_has_own_model: "{{ station_model is search('[.]tflite$') }}"
station_model_files: >-
  {{ {'model.tflite': station_model | expanduser | realpath,
      'model.json': (station_model | expanduser | splitext | first ~ '.json') | realpath}
  if station_has_own_model else {} }}
