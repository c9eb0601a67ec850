"""Turn light.npz into hall.npz: `python tools/room/bake.py`, after simulate.py."""

from finishes import finishes
from store import store_model

from viewer.atlases.conversion import convert
from viewer.atlases.options import Options
from viewer.demos.room import ATLASES, ILLUMINATION
from viewer.demos.room_files import load_illumination

OPTIONS = Options(max_atlases=1, atlas_size=1024, separate=True, white=1400)

if __name__ == "__main__":
    materials = {name: finish.material for name, finish in finishes().items()}
    conversion = convert(load_illumination(ILLUMINATION, materials), OPTIONS)
    store_model(conversion.model, ATLASES)
    print(conversion.report)
