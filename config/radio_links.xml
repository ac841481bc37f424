<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS over radios that lose packets. It is used with network:=true unless you name a profile yourself. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <transport_descriptors>
      <!-- A datagram that IP must cut up is lost whole with any of its pieces. DDS resends only its own. -->
      <transport_descriptor>
        <transport_id>one_packet_udp</transport_id>
        <type>UDPv4</type>
        <sendBufferSize>0</sendBufferSize>
        <maxMessageSize>1400</maxMessageSize>
      </transport_descriptor>
    </transport_descriptors>
    <participant profile_name="drone_fleet" is_default_profile="true">
      <rtps>
        <userTransports><transport_id>one_packet_udp</transport_id></userTransports>
        <useBuiltinTransports>false</useBuiltinTransports>
        <builtin>
          <discovery_config>
            <!-- A drone that is out of reach for a while keeps its connections, so it is back at once. -->
            <leaseDuration><sec>120</sec></leaseDuration>
            <leaseAnnouncement><sec>1</sec></leaseAnnouncement>
          </discovery_config>
        </builtin>
      </rtps>
    </participant>
    <data_writer profile_name="drone_fleet" is_default_profile="true">
      <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
      <!-- How soon a lost packet is noticed. The default of 3 s is longer than a drone's heartbeat. -->
      <times><heartbeat_period><sec>0</sec><nanosec>100000000</nanosec></heartbeat_period></times>
    </data_writer>
  </profiles>
</dds>
