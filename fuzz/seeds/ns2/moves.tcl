# two nodes
$node_(0) set X_ 10
$node_(0) set Y_ 0.5
$node_(0) set Z_ 0
$node_(0) random-motion 0
$god_ set-dist 0 1 1
$ns_ at 2.5 "$node_(0) setdest 80 40 12"
$ns_ at 4 "$node_(1) set X_ 300"
$ns_ at 4 "$node_(1) set Y_ 3"
$ns_ at 5 "$node_(1) setdest 0 0 0"
