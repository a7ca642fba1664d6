import geopandas as gpd
import pandas as pd
import shapely

from seisync.pipeline.export.vector_files import VectorTable, write_vector


def test_a_shapefile_written_again_is_not_searched_through_its_old_index(tmp_path):
    out, cells = tmp_path / "shelter.shp", pd.DataFrame({"id": ["A", "B"]})
    places = shapely.points([(112, 37), (113, 38)])
    gpd.GeoDataFrame(cells[:1], geometry=places[:1], crs=4490).to_file(out, SPATIAL_INDEX="YES")
    write_vector([VectorTable("shelter", cells, cells["id"], "point", places, {})], out)
    assert gpd.read_file(out, bbox=(112.5, 37.5, 113.5, 38.5))["id"].tolist() == ["B"]
