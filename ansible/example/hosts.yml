---
all:
  vars:
    shakepick_secret: "{{ vault_shakepick_secret }}"
    # The name or address at which the stations reach the broker.
    shakepick_broker_address: hub.example.org

broker:
  hosts:
    hub:
      ansible_host: hub.example.org
      ansible_user: admin
  vars:
    broker_readers:
      operator: "{{ vault_operator_password }}"

central:
  hosts:
    hub:
  # To review events and to get alerts, put these two secrets in the vault, and uncomment:
  # vars:
  #   central_operator_password: "{{ vault_review_password }}"
  #   central_alerts:
  #     - url: "{{ vault_alert_url }}"
  #       min_magnitude: 2.5
  #       station_trouble: true

stations:
  vars:
    ansible_user: myshake
    ansible_become_password: "{{ vault_sudo_password }}"
  hosts:
    library:
      ansible_host: library.example.org
      station_id: AM.R1A2B
      station_latitude: 38.246
      station_longitude: 21.735
      station_elevation_m: 20
    harbour:
      ansible_host: harbour.example.org
      station_id: AM.R3C4D
      station_latitude: 38.393
      station_longitude: 21.828
      station_elevation_m: 5
      station_sensor: RS3D
      station_waveform_mb_per_day: 5  # on a metered link
    school:
      ansible_host: school.example.org
      station_id: AM.R5E6F
      station_latitude: 38.252
      station_longitude: 22.082
      station_elevation_m: 60
      station_settings:
        p_threshold: 0.7
    farm:
      ansible_host: farm.example.org
      ansible_user: pi
      station_id: XX.FARM
      station_latitude: 38.032
      station_longitude: 22.110
      station_elevation_m: 750
      station_source: serial:///dev/ttyUSB0?protocol=anyshake-v3&baud=115200
