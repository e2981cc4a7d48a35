"""Run theory: droughts as spells below a threshold."""
