"""The compiler's core, which `distribute`, the passes, the plugin and the command all call."""
