"""Logs in to the test's broker as standard input says, publishes, and prints the broker's answers."""

import json
import sys
import time

from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion


def main(address, ca_file, user, password, messages):
    login, acks = [], []
    client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
    client.on_connect = lambda _client, _data, _flags, reason, _more: login.append(str(reason))
    client.on_publish = lambda _client, _data, _id, reason, _more: acks.append(not reason.is_failure)
    client.tls_set(ca_file)
    if user:
        client.username_pw_set(user, password)
    client.connect(address, 8883)
    deadline_s = time.monotonic() + 120

    def loop_until(condition):
        while not condition() and time.monotonic() < deadline_s:
            client.loop(0.1)

    loop_until(lambda: login)
    if login == ["Success"]:
        for topic, payload in messages:
            client.publish(topic, json.dumps(payload), qos=1)
        loop_until(lambda: len(acks) == len(messages))
        client.disconnect()
    print(json.dumps({"login": login[0], "accepted": acks}))


if __name__ == "__main__":
    main(**json.load(sys.stdin))
