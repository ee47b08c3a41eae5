<additional>
    <poly id="b00" type="building" shape="40,35 90,35 90,80 40,80 40,35"/>
    <poly id="b01" type="building" shape="40,210 100,210 100,270 40,270 40,210"/>
    <poly id="b02" type="building" shape="40,385 110,385 110,460 40,460 40,385"/>
    <poly id="b03" type="building" shape="40,560 90,560 90,605 40,605 40,560"/>
    <poly id="b10" type="building" shape="215,35 275,35 275,110 215,110 215,35"/>
    <poly id="b11" type="building" shape="215,210 285,210 285,255 215,255 215,210"/>
    <poly id="b12" type="building" shape="215,385 265,385 265,445 215,445 215,385"/>
    <poly id="b13" type="building" shape="215,560 275,560 275,635 215,635 215,560"/>
    <poly id="b20" type="building" shape="390,35 460,35 460,95 390,95 390,35"/>
    <poly id="b21" type="building" shape="390,210 440,210 440,285 390,285 390,210"/>
    <poly id="b22" type="building" shape="390,385 450,385 450,430 390,430 390,385"/>
    <poly id="b23" type="building" shape="390,560 460,560 460,620 390,620 390,560"/>
    <poly id="b30" type="building" shape="565,35 615,35 615,80 565,80 565,35"/>
    <poly id="b31" type="building" shape="565,210 625,210 625,270 565,270 565,210"/>
    <poly id="b32" type="building" shape="565,385 635,385 635,460 565,460 565,385"/>
    <poly id="b33" type="building" shape="565,560 615,560 615,605 565,605 565,560"/>
</additional>
