<net version="0.13">
    <location netOffset="0,0" projParameter="+proj=utm +zone=32 +ellps=WGS84"/>
    <edge id=":b_0" function="internal"><lane id=":b_0_0" speed="9" length="2"/></edge>
    <edge id="ab" from="a" to="b"><lane id="ab_0" speed="9" length="100"/></edge>
    <edge id="ba" from="b" to="a"><lane id="ba_0" speed="9" length="100" disallow="tram"/></edge>
    <edge id="bc" from="b" to="c" shape="100,0,5 130,40,5 160,0,5"><lane speed="9" length="100"/></edge>
    <edge id="cb" from="c" to="b"><lane id="cb_0" speed="9" length="60" allow="bus"/></edge>
    <junction id="a" x="0" y="0"/><junction id="b" x="100" y="0"/><junction id="c" x="160" y="0"/>
    <connection from="ab" to="ba" fromLane="0" toLane="0" dir="t"/>
    <connection from="ba" to="ab" fromLane="0" toLane="0" dir="t"/>
    <connection from="ab" to="bc" fromLane="0" toLane="0" dir="s"/>
    <connection from="bc" to="cb" fromLane="0" toLane="0" dir="t"/>
    <connection from="cb" to="ba" fromLane="0" toLane="0" dir="s"/>
</net>
