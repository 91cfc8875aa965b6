-- For wrk: posts one file, and counts the answers that do and do not equal another.
local threads = {}

local function read(path)
  local file = assert(io.open(path, "rb"))
  local text = file:read("*a")
  file:close()
  return text
end

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  wrk.method = "POST"
  wrk.headers["Content-Type"] = "application/json"
  wrk.body = read(args[1])
  expected, right, wrong = read(args[2]), 0, 0
end

function response(status, _, body)
  if status == 200 and body == expected then right = right + 1 else wrong = wrong + 1 end
end

function done(summary)
  local errors = summary.errors
  local good, bad = 0, errors.connect + errors.read + errors.write + errors.timeout
  for _, thread in ipairs(threads) do
    good, bad = good + thread:get("right"), bad + thread:get("wrong")
  end
  io.write(string.format("right %d wrong %d\n", good, bad))
end
