"""Stand-ins for devices and services, all in this process."""

import json

import numpy as np
import pennylane as qml


def covers(replay, rate):
    return replay.interval[0] <= rate <= replay.interval[1]


class Awkward(qml.devices.Device):
    """A noiseless device that sorts its shots, returns `share` of them, and may fail in one job.

    The first circuit of each job gets `first_share` instead. With `counts` it refuses `qml.sample`.
    """

    def __init__(self, share=0.7, first_share=None, fails_at=None, counts=False, failure=OSError):
        super().__init__()
        self.share, self.first_share, self.counts = share, first_share, counts
        self.fails_at, self.failure = fails_at, failure
        self.jobs = []
        self.checkpoint_label = "the only one"

    def preprocess_transforms(self, execution_config=None):
        wanted = qml.measurements.CountsMP if self.counts else qml.measurements.SampleMP
        pipeline = qml.CompilePipeline()
        pipeline.add_transform(
            qml.devices.preprocess.validate_measurements,
            sample_measurements=lambda measurement: isinstance(measurement, wanted),
        )
        return pipeline

    def execute(self, circuits, execution_config=None):
        if len(self.jobs) == self.fails_at:
            self.fails_at = None
            raise self.failure("the line went dead")
        self.jobs.append(circuits)
        rng, shares = np.random.default_rng(len(self.jobs)), [self.share] * len(circuits)
        if self.first_share is not None:
            shares[0] = self.first_share
        return tuple(self._read(*pair, rng) for pair in zip(circuits, shares, strict=True))

    def _read(self, circuit, share, rng):
        wires = circuit.measurements[0].wires
        gates = [gate for gate in circuit.operations if gate.name != "Barrier"]
        chances = qml.devices.qubit.simulate(qml.tape.QuantumScript(gates, [qml.probs(wires)]))
        counts = rng.multinomial(int(share * circuit.shots.total_shots), chances / chances.sum())
        if self.counts:
            return {f"{k:0{len(wires)}b}": count for k, count in enumerate(counts) if count}
        readings = np.repeat(np.arange(len(counts)), counts)
        return readings[:, None] >> np.arange(len(wires))[::-1] & 1


class IbmCloud:
    """IBM's web service, behind Qiskit's own account, backend, sampler and job classes.

    Jobs arrive and leave as JSON. They run without noise, and their shots are sorted by outcome.
    `trouble` maps a job's number to an exception that breaks off the wait for it once, or to
    the state in which it ends. With `blank` nothing is simulated, and every shot reads zeros.
    """

    BACKEND = "ibm_nowhere"
    DEVICE = f"qiskit.remote:{BACKEND}"
    _instance = None

    def __init__(self, monkeypatch):
        import qiskit_ibm_runtime as runtime
        from qiskit.providers.exceptions import QiskitBackendNotFoundError
        from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

        self.jobs, self.logins, self.trouble, self.blank = [], [], {}, False
        cloud, twin = self, FakeGuadalupeV2()

        class Account(runtime.QiskitRuntimeService):
            def __init__(self, **login):
                cloud.logins.append(login)
                self._channel, self._active_api_client = "ibm_quantum_platform", cloud
                self._api_clients = {}

            def usage(self):
                return {}

            def backends(self, name=None, **_):
                return [self._create_backend_obj(cloud.BACKEND)] * (name in (None, cloud.BACKEND))

            def _create_backend_obj(self, name, **_):
                if name != cloud.BACKEND:
                    raise QiskitBackendNotFoundError(name)
                backend = runtime.IBMBackend(twin.configuration(), self, cloud)
                backend.name, backend._properties = name, twin.properties()
                backend._target = twin.target
                return backend

        monkeypatch.setattr(runtime, "QiskitRuntimeService", Account)

    @property
    def circuits(self):
        """Each job's number of circuits."""
        return [sum(pub.size for pub in pubs) for pubs in self.jobs]

    def backend_status(self, name):
        status = {"backend_name": name, "backend_version": "1.0.0", "pending_jobs": 0}
        return status | {"operational": True, "status_msg": "active"}

    def program_run(self, params, backend_name, **_):
        from qiskit.primitives.containers.sampler_pub import SamplerPub
        from qiskit_ibm_runtime import RuntimeDecoder, RuntimeEncoder

        sent = json.loads(json.dumps(params, cls=RuntimeEncoder), cls=RuntimeDecoder)
        self.jobs.append([SamplerPub.coerce(tuple(pub)) for pub in sent["pubs"]])
        self.options = sent["options"]
        return {"id": f"job-{len(self.jobs) - 1}", "backend": backend_name}

    def job_get(self, job_id, **_):
        from qiskit_ibm_runtime.api.exceptions import RequestsApiError

        number = int(job_id.removeprefix("job-"))
        if number >= len(self.jobs):
            raise RequestsApiError("no such job", 404)
        state = self.trouble.get(number, "Completed")
        if not isinstance(state, str):
            raise self.trouble.pop(number)
        return {"id": job_id, "program": {"id": "sampler"}, "state": {"status": state}}

    def job_results(self, job_id):
        from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
        from qiskit_ibm_runtime import RuntimeEncoder

        number, results = int(job_id.removeprefix("job-")), []
        if number in self.trouble:
            return "the fridge warmed up"
        for place, pub in enumerate(self.jobs[number]):
            seed = int(np.random.default_rng([number, place]).integers(2**31))
            counts = [{0: pub.shots}] * pub.size if self.blank else self._counts(pub, seed)
            (register,) = pub.circuit.cregs
            bits = BitArray.from_counts(counts, register.size).reshape(*pub.shape, pub.shots)
            results.append(SamplerPubResult(DataBin(**{register.name: bits}, shape=pub.shape)))
        return json.dumps(PrimitiveResult(results, {"version": 2}), cls=RuntimeEncoder)

    def _counts(self, pub, seed):
        from qiskit_aer import AerSimulator

        bound = pub.parameter_values.bind_all(pub.circuit).ravel().tolist()
        done = AerSimulator().run(bound, shots=pub.shots, seed_simulator=seed).result()
        return [dict(sorted(done.get_counts(k).items())) for k in range(len(bound))]


class BraketCloud:
    """Amazon's web service, in the place of the session of Braket's own device and task classes.

    Like IonQ, the machine takes 100 to 5,000 shots and reports rounded shares in place of shots.
    With `sets`, it takes program sets of that many circuits, and `lost` holds the (task, place)
    of each circuit that fails in one, which is `retryable` or not. It refuses barriers unless
    they are among its `native` gates. `trouble` is as for `IbmCloud`.
    """

    ARN = "arn:aws:braket:us-east-1::device/qpu/ionq/Nowhere"
    region = "us-east-1"

    def __init__(self, monkeypatch):
        self.tasks, self.trouble, self.lost, self.sets = [], {}, set(), 0
        self.retryable = True
        self.native = ["gpi", "gpi2", "ms"]
        monkeypatch.setattr("braket.aws.aws_device.AwsSession", lambda: self)

    def add_braket_user_agent(self, _):
        pass

    def default_bucket(self):
        return "amazon-braket-nowhere"

    def get_device(self, arn):
        from braket.default_simulator import StateVectorSimulator
        from braket.device_schema.ionq import IonqDeviceCapabilities

        if arn != self.ARN:
            raise LookupError("no such device")
        one = "braket.ir.openqasm.program"
        gates = {"supportedOperations": ["h", "x", "rx", "ry", "rz", "cnot", "i"]}
        actions = {one: StateVectorSimulator().properties.action[one].dict() | gates}
        if self.sets:
            limits = {"maximumExecutables": self.sets, "maximumTotalShots": 20_000}
            actions[f"{one}_set"] = {"actionType": f"{one}_set", "version": ["1"], **limits}
        price = {"price": 0.03, "unit": "shot"}
        capabilities = IonqDeviceCapabilities(
            service={"executionWindows": [], "shotsRange": [100, 5000], "deviceCost": price},
            action=actions,
            paradigm={
                "qubitCount": 5,
                "nativeGateSet": self.native,
                "connectivity": {"fullyConnected": True, "connectivityGraph": {}},
            },
            deviceParameters={},
        )
        return {"deviceName": "Nowhere", "deviceType": "QPU"} | {
            "deviceCapabilities": capabilities.json()
        }

    def create_quantum_task(self, action, shots, **_):
        from braket.schema_common import BraketSchemaBase

        program = BraketSchemaBase.parse_raw_schema(action)
        circuits = len(getattr(program, "programs", [program]))
        assert 100 <= shots / circuits <= 5000 and shots <= 20_000
        assert circuits <= max(self.sets, 1)
        assert "barrier" in self.native or "barrier" not in action
        self.tasks.append((program, circuits, shots))
        return f"task-{len(self.tasks) - 1}"

    def get_quantum_task(self, arn):
        number = int(arn.removeprefix("task-"))
        if number >= len(self.tasks):
            from botocore.exceptions import ClientError

            raise ClientError({"Error": {"Code": "ResourceNotFoundException"}}, "GetQuantumTask")
        has_lost = any(task == number for task, _ in self.lost)
        state = self.trouble.get(number, "FAILED" if has_lost else "COMPLETED")
        if not isinstance(state, str):
            raise self.trouble.pop(number)
        return {
            "status": state,
            "actionMetadata": {"actionType": self.tasks[number][0].braketSchemaHeader.name},
            "outputS3Bucket": self.default_bucket(),
            "outputS3Directory": str(number),
        }

    def retrieve_s3_object_body(self, _, key):
        from braket.default_simulator import StateVectorSimulator
        from braket.task_result import ProgramSetExecutableFailure

        number = int(key.partition("/")[0])
        program, circuits, shots = self.tasks[number]
        simulator, rng = StateVectorSimulator(), np.random.default_rng(number)
        start = simulator.initialize_simulation

        def start_seeded(**options):
            simulation = start(**options)
            simulation._rng_generator = rng
            return simulation

        simulator.initialize_simulation = start_seeded
        result = simulator.run(program, shots=shots)
        if circuits == 1:
            rows, counts = np.unique(np.array(result.measurements), axis=0, return_counts=True)
            shares = np.round(counts / shots, 3).tolist()
            result.measurementProbabilities = {
                "".join(map(str, row)): share for row, share in zip(rows, shares, strict=True)
            }
            result.measurements = None
        for place in (place for task, place in self.lost if task == number):
            reason = {"failureReason": "an ion got away", "category": "DEVICE"}
            reason["retryable"] = self.retryable
            failure = ProgramSetExecutableFailure(inputsIndex=0, failureMetadata=reason)
            result.programResults[place].executableResults = [failure]
        return result.json()


class IonqCloud:
    """IonQ's web service, in the place of the two functions of `requests` that its plugin calls.

    A machine reports shares of shots, and `BROKEN` flips its
    first qubit before reading it. `trouble` is as for `IbmCloud`.
    """

    BROKEN = "aria-2"

    def __init__(self, monkeypatch):
        self.jobs, self.trouble, self.looks = [], {}, 0
        monkeypatch.setenv("IONQ_API_KEY", "made-up")
        monkeypatch.setattr("requests.post", self.post)
        monkeypatch.setattr("requests.get", self.get)

    def post(self, data, **_):
        self.jobs.append(json.loads(data))
        return self._reply({"id": f"job-{len(self.jobs) - 1}", "status": "submitted"})

    def get(self, url, **_):
        self.looks += 1
        assert self.looks < 200, "the service is asked without end"
        name, _, results = url.partition("job-")[2].partition("/")
        if (number := int(name)) >= len(self.jobs):
            return self._reply({}, 404)
        if results:
            return self._reply(self._shares(number))
        state = self.trouble.get(number, "completed")
        if not isinstance(state, str):
            raise self.trouble.pop(number)
        link = {"probabilities": {"url": f"job-{number}/results"}} if state == "completed" else None
        return self._reply({"id": f"job-{number}", "status": state, "results": link})

    def _reply(self, content, status=200):
        import requests

        reply = requests.Response()
        reply.status_code, reply._content = status, json.dumps(content).encode()
        return reply

    def _shares(self, number):
        job, rng, found = self.jobs[number], np.random.default_rng(number), {}
        kinds = {"h": qml.H, "x": qml.X, "rx": qml.RX, "ry": qml.RY, "rz": qml.RZ, "cnot": qml.CNOT}
        for place, circuit in enumerate(job["input"].get("circuits", [job["input"]])):
            assert circuit["circuit"], "IonQ fails a circuit without gates"
            gates = [
                kinds[gate["gate"]](
                    *[gate["rotation"]] if "rotation" in gate else [],
                    wires=[gate[role] for role in ("control", "target") if role in gate],
                )
                for gate in circuit["circuit"]
            ]
            gates += [qml.X(0)] * job["backend"].endswith(self.BROKEN)
            last_first = range(job["input"]["qubits"])[::-1]
            tape = qml.tape.QuantumScript(gates, [qml.probs(last_first)])
            shares = qml.devices.qubit.simulate(tape)
            if job["backend"] != "simulator":
                shares = rng.multinomial(job["shots"], shares / shares.sum()) / job["shots"]
            found[f"child-{place}"] = {str(k): share for k, share in enumerate(shares) if share}
        return found if "circuits" in job["input"] else found["child-0"]
