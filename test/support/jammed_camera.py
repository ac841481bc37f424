"""Jamming a simulated vehicle's camera, and freeing it."""


def jam_camera(vehicle, fault, now_s):
    """It stays where it points, and takes no views. With an empty `fault`, the vehicle does not notice."""
    telemetry = vehicle.telemetry
    vehicle._aim = vehicle._aim_at(now_s)._replace(view=-1)
    vehicle._take_views = lambda views, before, now_s: setattr(vehicle, "_aim", before)
    vehicle.telemetry = lambda now_s: telemetry(now_s)._replace(camera_fault=fault)


def free_camera(vehicle, views, now_s):
    """It carries on through `views` from the one that was interrupted."""
    del vehicle._take_views, vehicle.telemetry
    vehicle._take_views(views, vehicle._aim, now_s)
