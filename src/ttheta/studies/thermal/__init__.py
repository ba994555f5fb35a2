"""The exponent of decay at a temperature."""
