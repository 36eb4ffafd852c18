"""The UDP Datacast of a Raspberry Shake: receiving it, and playing recordings as one."""
