$node_(0) set X_ 1
$node_(0) set Y_ 0
$ns_ at 1.0 "$g(0) start"; # SUMO-ID: a
$ns_ at 1 "$node_(0) setdest 8 4 2"
$ns_ at 3.0 "$g(0) stop"; # SUMO-ID: a
