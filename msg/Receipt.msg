# Tells a packet's source that it has arrived.
string mission_id
int32 sender
int32 receiver
int64 serial
