#include "os/runner/job_codec.h"

#include <nlohmann/json.hpp>

namespace vx::health {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Result, passed, detail, number)

}  // namespace vx::health

namespace vx {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Job, id, kind, words, environment, quorum, quorum_max, optional,
                                   user, timeout_ns, is_hook, outlives_daemon, is_left_running,
                                   lock, bridge_entry, fifo, fifo_action)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(JobOutcome, id, ran, result)

}  // namespace vx

namespace vx::os {

using Cbor = nlohmann::json;  // Unlike JSON, it carries any bytes.

Bytes encode(const Job& job) { return Cbor::to_cbor(job); }

Bytes encode(const JobOutcome& outcome) { return Cbor::to_cbor(outcome); }

Job decode_job(ByteView message) { return Cbor::from_cbor(message).get<Job>(); }

JobOutcome decode_outcome(ByteView message) { return Cbor::from_cbor(message).get<JobOutcome>(); }

}  // namespace vx::os
