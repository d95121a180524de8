"""The street over MQTT."""
