rpcgate_layer(json)
