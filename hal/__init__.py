"""Talk to the street: the driver interface, its MQTT and serial drivers, and the cabinet."""
