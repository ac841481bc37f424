"""How the command line and launch files write a setting."""

FLAG_OF_KEY = {
    "profile": "profile",
    "aircraft": "aircraft",
    "camera.sensor": "camera",
    "camera.task": "task",
    "coverage.revisit_s": "revisit",
    "terrain.source": "terrain",
    "area.file": "area",
    "area.no_fly": "no_fly",
    "placement.method": "method",
    "placement.seed": "seed",
    "placement.drones": "drones",
    "placement.effort": "effort",
    "mission.routing": "routing",
    "mission.switching": "switching",
    "mission.instant_swaps": "instant_swaps",
    "relief.spares": "spares",
}
"""The settings that have a flag, and so a launch argument, of their own."""


def as_flag(key: str, value: str | None) -> str:
    """A key with no dot is one of a command's own options, such as `out`."""
    if "." in (name := FLAG_OF_KEY.get(key, key)):
        return key if value is None else f"--set {key}={value}"
    flag = "--" + name.replace("_", "-")
    return flag if value is None else f"{flag} {value}"
