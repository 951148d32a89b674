"""The sections of the settings. Each checks its own options; `Settings` checks them together."""
