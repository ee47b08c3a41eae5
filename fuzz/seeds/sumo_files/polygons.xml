<additional><location netOffset="1,2" projParameter="!"/>
<poly id="a" type="building.yes" shape="0,0 9,0 9,9,1 0,0"/><poly id="b" type="courtyard" shape="5,1 8,1 8,4"/>
<poly id="c" type="building" geo="1" shape="2,41 2.1,41 2,41.1"/></additional>
