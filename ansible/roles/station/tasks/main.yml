---
- name: Run the preflight
  ansible.builtin.include_tasks: preflight.yml
  when: station_is_fit is not defined

- name: Install the station
  ansible.builtin.import_role:
    name: shakepick
    tasks_from: deploy
  vars:
    shakepick_service: station
    shakepick_groups: "{{ ['dialout'] if station_is_serial else [] }}"
    shakepick_packages: "{{ station_packages }}"
    shakepick_system_packages: "{{ 'python3-numpy' in shakepick_packages }}"
    shakepick_requirements: "{{ ['@WHEEL@'] + station_requirements }}"
    shakepick_pip_options: "{{ ['--no-deps', '--only-binary=:all:'] + (['--no-index'] if station_wheel_folder else []) }}"
    shakepick_wheel_folder: "{{ station_wheel_path }}"
    shakepick_wheels: "{{ station_found_wheels.paths if station_wheel_folder else [] }}"
    shakepick_imports: numpy, paho.mqtt.client, serial
    shakepick_files: "{{ station_model_files }}"
    shakepick_texts:
      password: "{{ hostvars[inventory_hostname] | shakepick_station_password(shakepick_secret) }}"
      station.toml: "{{ lookup('ansible.builtin.template', 'station.toml.j2', convert_data=false) }}"
      doctor: "{{ lookup('ansible.builtin.template', 'doctor.sh.j2', convert_data=false) }}"
      check: "{{ lookup('ansible.builtin.template', 'check.sh.j2', convert_data=false) }}"
      shakepick-station.service: "{{ lookup('ansible.builtin.template', 'station.service.j2', convert_data=false) }}"
