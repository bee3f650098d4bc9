import threading

from qgis.core import QgsProcessingContext, QgsProcessingFeedback
from qgis.PyQt.QtCore import QRunnable, QThreadPool

from support.qgis_app import start_qgis


def test_a_task_thread_keeps_its_python_state_for_the_next_task(tmp_path):
    """Libraries built with pybind11 hold on to it, and crash QGIS if it has been freed."""
    algorithm, own, seen = start_qgis().algorithm("referencegrid").create(), threading.local(), []
    given = {"EXTENT": "0,1,0,1", "CELL_SIZE": 0.25, "OUTPUT": str(tmp_path / "geoid.tif")}

    class Task(QRunnable):
        def run(self):
            seen.append(hasattr(own, "mark"))
            own.mark = True
            algorithm.processAlgorithm(given, QgsProcessingContext(), QgsProcessingFeedback())

    pool = QThreadPool()
    pool.setMaxThreadCount(1)
    pool.start(Task())
    pool.start(Task())
    pool.waitForDone()
    assert seen == [False, True]
