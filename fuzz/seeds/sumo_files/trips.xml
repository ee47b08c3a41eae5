<tripinfos><tripinfo id="a" depart="00:00:01" arrival="-1" duration="4.00" timeLoss="0.2" departDelay="0" routeLength="41.3" vaporized="end"/></tripinfos>
