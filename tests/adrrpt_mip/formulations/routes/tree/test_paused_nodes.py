from concurrent.futures import ThreadPoolExecutor

from adrrpt_mip.formulations.routes.tree.node import Node
from adrrpt_mip.formulations.routes.tree.open_nodes import OpenNodes
from adrrpt_mip.results.log import RunLog
from instances.runtime.budget import Budget


def test_a_node_in_hand_lacks_a_thread_only_while_its_worker_is_paused():
    low, high = Node(None, None, 10.0), Node(None, None, 20.0)
    nodes = OpenNodes(RunLog(Budget()), node_limit=9)
    nodes.push([high, low])
    assert nodes.take() is low
    assert nodes.best_without_a_thread() is high
    with nodes.pausing(), ThreadPoolExecutor(1) as other:
        assert other.submit(nodes.best_without_a_thread).result() is low
    assert nodes.best_without_a_thread() is high
