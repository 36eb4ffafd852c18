"""Real hosts on this machine for the playbooks to manage."""
