---
- name: Check the inventory and look at the host
  ansible.builtin.import_role:
    name: shakepick

- name: Install Mosquitto
  ansible.builtin.import_role:
    name: shakepick
    tasks_from: packages
  vars:
    shakepick_packages: [mosquitto, openssl]

# Debian's own instance admits anyone on loopback. One that was there before us is somebody's, and stays.
- name: Keep Debian's own instance from starting
  ansible.builtin.systemd_service:
    name: mosquitto
    enabled: false
  when: "'mosquitto' not in shakepick_host.packages"

- name: Refuse Mosquitto 1
  ansible.builtin.shell:
    cmd: >-
      dpkg --compare-versions "$(dpkg-query --show --showformat '${Version}' mosquitto)" ge 2 ||
      { echo 'The broker needs Mosquitto 2: use Debian 11 or later.'; exit 1; }
  changed_when: false

- name: Create the broker's user
  ansible.builtin.user:
    name: shakepick-broker
    system: true
    home: /var/lib/shakepick-broker
    create_home: false
    shell: /usr/sbin/nologin

- name: Make the CA once, and the certificate when its names change or it nears its end
  ansible.builtin.script:
    cmd: certificate.sh {{ broker_folder }} shakepick-broker {{ broker_names | map('quote') | join(' ') }}
  register: broker_certificate
  changed_when: "'issued' in broker_certificate.stdout"
  notify: Restart the broker

- name: Write the users and what each may do
  ansible.builtin.template:
    src: "{{ item }}.j2"
    dest: "{{ broker_folder }}/{{ item }}"
    owner: shakepick-broker
    group: shakepick-broker
    mode: "0600"
  loop: [passwords, acl]
  diff: false
  notify: Reload the broker

- name: Write the settings and the unit
  ansible.builtin.template:
    src: "{{ item | basename }}.j2"
    dest: "{{ item }}"
    mode: "0644"
  loop:
    - "{{ broker_folder }}/mosquitto.conf"
    - /etc/systemd/system/shakepick-broker.service
  notify: Restart the broker

- name: Apply the changes before anyone needs them
  ansible.builtin.meta: flush_handlers

- name: Run the broker, now and at boot
  ansible.builtin.systemd_service:
    name: shakepick-broker
    state: started
    enabled: true
