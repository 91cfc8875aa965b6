rpcgate_layer(core rpcgate_json)
