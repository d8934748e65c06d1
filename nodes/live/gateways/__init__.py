"""Where an application's datagrams enter and leave a node: UDP forwarding, or TUN."""
