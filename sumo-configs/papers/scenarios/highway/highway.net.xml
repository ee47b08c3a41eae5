<?xml version="1.0" encoding="UTF-8"?>
<net version="1.9" junctionCornerDetail="5" limitTurnSpeed="5.50">
    <location netOffset="0.00,0.00" convBoundary="0.00,0.00,5500.00,0.00" origBoundary="0.00,0.00,5500.00,0.00" projParameter="!"/>
    <edge id="east" from="w" to="e" priority="-1">
        <lane id="east_0" index="0" speed="25.00" length="5500.00" shape="0.00,-4.80 5500.00,-4.80"/>
        <lane id="east_1" index="1" speed="25.00" length="5500.00" shape="0.00,-1.60 5500.00,-1.60"/>
    </edge>
    <edge id="west" from="e" to="w" priority="-1">
        <lane id="west_0" index="0" speed="25.00" length="5500.00" shape="5500.00,4.80 0.00,4.80"/>
        <lane id="west_1" index="1" speed="25.00" length="5500.00" shape="5500.00,1.60 0.00,1.60"/>
    </edge>
    <junction id="e" type="dead_end" x="5500.00" y="0.00" incLanes="east_0 east_1" intLanes="" shape="5500.00,0.00 5500.00,-6.40 5500.00,0.00"/>
    <junction id="w" type="dead_end" x="0.00" y="0.00" incLanes="west_0 west_1" intLanes="" shape="0.00,0.00 0.00,6.40 0.00,0.00"/>
</net>
