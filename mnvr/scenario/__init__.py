"""From a project to an orbit, a spacecraft and forces, and to the `Case` that is designed."""
