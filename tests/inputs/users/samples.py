"""Small tables in OurAirports' layout, and plans, written for the tests. The beacons' places are rounded."""

NAVAIDS = """id,ident,name,type,latitude_deg,longitude_deg,iso_country,slaved_variation_deg,magnetic_variation_deg
1,BIG,Far North,VORTAC,64.0,-145.7,US,29,22
2,BIG,Near London,VOR-DME,51.33,0.03,GB,-3,-2
3,SBG,Far South,NDB,-36.9,145.7,AU,,11
4,SBG,Near Salzburg,VOR-DME,48.0,12.89,AT,10,2
5,Y7,Near Linz,NDB,48.2,14.2,AT,,
6,FAR,Far West,NDB,40,-100,US,,
7,OFF,Off the way,NDB,52,13,DE,,
"""
_END = ["ident", "latitude_deg", "longitude_deg", "elevation_ft", "heading_degT", "displaced_threshold_ft"]
RUNWAYS = f"""airport_ident,closed,{",".join(f"{end}_{key}" for end in ("le", "he") for key in _END)}
XEQU,0,09,0,10,100,90,1000,27,0,10.03,400,270,
XEQU,0,01L,0,10.01,,30,,19R,0.02,10.01,,210,
XEQU,1,04,0,10,100,,,22,0.01,10.01,100,,
XNOP,0,05,,,900,,,23,,,900,,
"""

GARMIN = """<?xml version="1.0"?>
<flight-plan xmlns="http://www8.garmin.com/xmlschemas/FlightPlan/v1"><waypoint-table>
<waypoint><identifier>LOWW</identifier><type>AIRPORT</type><lat>48.11</lat><lon>16.57</lon></waypoint>
<waypoint><identifier>SBG</identifier><type>NDB</type><lat>-36.9</lat><lon>145.7</lon></waypoint>
<waypoint><identifier>SBG</identifier><type>VOR</type><lat>48.0</lat><lon>12.9</lon></waypoint>
<waypoint><identifier>LOWI</identifier><type>AIRPORT</type><lat>47.26</lat><lon>11.34</lon></waypoint>
</waypoint-table><route>
<route-point><waypoint-identifier>LOWI</waypoint-identifier></route-point>
<route-point><waypoint-identifier>SBG</waypoint-identifier><waypoint-type>VOR</waypoint-type></route-point>
<route-point><waypoint-identifier>LOWW</waypoint-identifier></route-point>
</route></flight-plan>
"""
X_PLANE_3 = "I\n3 version\n1\n2\n1 LOWI 0 47.26 11.34\n3 SBG 9000 48.0 12.9\n1 LOWW 0 48.11 16.57\n0 ---- 0 0 0\n"
X_PLANE_11 = """I
1100 Version
CYCLE 2201
ADEP LOWI
DEPRWY RW08
ADES LOWW
NUMENR 3
1 LOWI ADEP 1907.0 47.26 11.34
3 SBG L725 9000.0 48.0 12.9
1 LOWW ADES 600.0 48.11 16.57
"""
_SBG = """<ATCWaypoint id="SBG"><WorldPosition>N48° 0' 0.00",E12° 54' 0.00",+009000.00</WorldPosition></ATCWaypoint>"""
MSFS_2020 = f"""<SimBase.Document Type="AceXML"><FlightPlan.FlightPlan><CruisingAlt>9000.000</CruisingAlt>
<DepartureID>LOWI</DepartureID><DestinationID>LOWW</DestinationID>
<ATCWaypoint id="LOWI"><WorldPosition>N47° 15' 36.00",E11° 20' 24.00",+001907.00</WorldPosition></ATCWaypoint>
{_SBG}
<ATCWaypoint id="LOWW"><WorldPosition>N48° 6' 36.00",E16° 34' 12.00",+000600.00</WorldPosition></ATCWaypoint>
</FlightPlan.FlightPlan></SimBase.Document>
"""
MSFS_2024 = """<SimBase.Document><FlightPlan.FlightPlan><CruisingAlt>9000</CruisingAlt>
<DepartureID>LOWI</DepartureID><DestinationID>LOWW</DestinationID>
<ATCWaypoint><ATCWaypointType>VOR</ATCWaypointType><ICAO><ICAOIdent>SBG</ICAOIdent></ICAO></ATCWaypoint>
</FlightPlan.FlightPlan></SimBase.Document>
"""
GPX_ROUTE = """<gpx xmlns="http://www.topografix.com/GPX/1/1"><rte>
<rtept lat="47.26" lon="11.34"><name>LOWI</name></rtept><rtept lat="48.0" lon="12.9"/>
<rtept lat="48.11" lon="16.57"><name>LOWW</name></rtept></rte></gpx>
"""
