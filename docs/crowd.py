"""Let JuPedSim walk twenty people to a door, and write crowd.sqlite. First run `pip install jupedsim`."""

from pathlib import Path

import jupedsim as jps

floor = [(0, 0), (12, 0), (12, 6), (0, 6)]
writer = jps.SqliteTrajectoryWriter(output_file=Path("crowd.sqlite"))
crowd = jps.Simulation(model=jps.CollisionFreeSpeedModel(), geometry=floor, trajectory_writer=writer)
door = crowd.add_exit_stage([(11.5, 2.5), (12, 2.5), (12, 3.5), (11.5, 3.5)])
journey = crowd.add_journey(jps.JourneyDescription([door]))
for place in [(x, y) for x in (1, 2, 3, 4) for y in (1, 2, 3, 4, 5)]:
    crowd.add_agent(jps.CollisionFreeSpeedModelAgentParameters(position=place, journey_id=journey, stage_id=door))
while crowd.agent_count():
    crowd.iterate()
writer.close()
