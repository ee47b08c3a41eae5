<!-- <fcd-output.geo value="true"/> -->
<fcd-export><timestep time="0"><vehicle id="a" x="2.1" y="41.3"/></timestep><timestep time="1"><vehicle id="a" x="2.1001" y="41.3"/></timestep></fcd-export>
