<routes>
    <!-- Drivers want 20 to 30 m/s. The ends of the flows all want 25, so that they stay about 500 m apart. -->
    <vType id="car" speedFactor="normc(1,0.12,0.8,1.2)"/>
    <vType id="steady" speedDev="0"/>
    <route id="east" edges="east"/>
    <route id="west" edges="west"/>
    <vehicle id="a1" type="steady" route="east" depart="0" departPos="1300" departSpeed="desired"/>
    <vehicle id="a2" type="steady" route="east" depart="0" departPos="1800" departSpeed="desired"/>
    <vehicle id="b1" type="steady" route="east" depart="0" departPos="1200" departSpeed="desired"/>
    <vehicle id="b2" type="steady" route="east" depart="0" departPos="1700" departSpeed="desired"/>
    <vehicle id="c1" type="steady" route="east" depart="0" departPos="1900" departSpeed="desired"/>
    <vehicle id="c2" type="steady" route="east" depart="0" departPos="1400" departSpeed="desired"/>
    <flow id="east" type="car" route="east" begin="0" end="0.1" number="110" departPos="random_free" departLane="random" departSpeed="desired"/>
    <flow id="west" type="car" route="west" begin="0" end="0.1" number="110" departPos="random_free" departLane="random" departSpeed="desired"/>
</routes>
